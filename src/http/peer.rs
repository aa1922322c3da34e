//! Who is at the other end of a connection.

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;

use axum::extract::connect_info::Connected;
use axum::serve::IncomingStream;
use tokio::sync::OnceCell;

use crate::machine::is_own_client;

/// One for all the requests of a connection.
#[derive(Clone)]
pub struct Peer {
    pub address: SocketAddr,
    server: Option<SocketAddr>,
    is_own: Arc<OnceCell<bool>>,
}

impl Connected<IncomingStream<'_, tokio::net::TcpListener>> for Peer {
    fn connect_info(stream: IncomingStream<'_, tokio::net::TcpListener>) -> Self {
        // Without this, the end of a streamed answer waits for the client's delayed acknowledgement.
        drop(stream.io().set_nodelay(true));
        Self {
            address: *stream.remote_addr(),
            server: stream.io().local_addr().ok(),
            is_own: Arc::default(),
        }
    }
}

impl Peer {
    /// Whether it is a program of the user who runs the server.
    pub async fn is_own(&self) -> bool {
        let (client, server) = (self.address, self.server);
        let look = move || server.is_some_and(|server| is_own_client(client, server));
        let look = async || tokio::task::spawn_blocking(look).await.unwrap_or(false);
        *self.is_own.get_or_init(look).await
    }

    /// Whether that can be told of the clients of a server that listens at this `address`.
    pub fn can_be_told(address: SocketAddr) -> bool {
        let trial = || {
            let listener = TcpListener::bind((address.ip(), 0))?;
            let client = TcpStream::connect(listener.local_addr()?)?;
            std::io::Result::Ok(is_own_client(client.local_addr()?, client.peer_addr()?))
        };
        address.ip().to_canonical().is_loopback() && trial().unwrap_or(false)
    }
}
