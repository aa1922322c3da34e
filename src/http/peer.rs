//! Who is at the other end of a connection.

use std::net::{SocketAddr, TcpListener, TcpStream};

use axum::extract::connect_info::Connected;
use axum::serve::IncomingStream;

#[derive(Clone, Copy)]
pub struct Peer {
    pub address: SocketAddr,
    /// Whether it is a program of the user who runs the server.
    pub is_own: bool,
}

impl Connected<IncomingStream<'_, tokio::net::TcpListener>> for Peer {
    fn connect_info(stream: IncomingStream<'_, tokio::net::TcpListener>) -> Self {
        // Without this, the end of a streamed answer waits for the client's delayed acknowledgement.
        drop(stream.io().set_nodelay(true));
        let (address, server) = (*stream.remote_addr(), stream.io().local_addr());
        let is_own = server.is_ok_and(|server| is_own(address, server) == Some(true));
        Self { address, is_own }
    }
}

impl Peer {
    /// Whether the user can be told of the clients of a server that listens at this `address`.
    pub fn can_be_told(address: SocketAddr) -> bool {
        let trial = || {
            let listener = TcpListener::bind((address.ip(), 0)).ok()?;
            let client = TcpStream::connect(listener.local_addr().ok()?).ok()?;
            is_own(client.local_addr().ok()?, client.peer_addr().ok()?)
        };
        address.ip().to_canonical().is_loopback() && trial() == Some(true)
    }
}

/// Asks the kernel whose the `client`'s socket is, as in `sock_diag(7)`. The tables in `/proc/net`
/// would take milliseconds, and can lack a socket while others come and go.
#[cfg(target_os = "linux")]
fn is_own(client: SocketAddr, server: SocketAddr) -> Option<bool> {
    use std::io::{Read, Write};
    use std::net::IpAddr;

    use rustix::net::{AddressFamily, SocketFlags, SocketType, netlink, socket_with};

    const SOCK_DIAG_BY_FAMILY: [u8; 2] = 20_u16.to_ne_bytes();
    const NLM_F_REQUEST: [u8; 2] = 1_u16.to_ne_bytes();
    const TCP: u8 = 6;
    let ends = [client, server];
    let [(family, source), (_, destination)] = ends.map(|end| match end.ip().to_canonical() {
        IpAddr::V4(ip) => (AddressFamily::INET, [&ip.octets()[..], &[0; 12]].concat()),
        IpAddr::V6(ip) => (AddressFamily::INET6, ip.octets().to_vec()),
    });
    let ports = ends.map(|end| end.port().to_be_bytes()).concat();
    // An `nlmsghdr`, and an `inet_diag_req_v2` for any state, interface and cookie.
    let header = [
        &72_u32.to_ne_bytes()[..],
        &SOCK_DIAG_BY_FAMILY,
        &NLM_F_REQUEST,
        &[0; 8],
    ];
    let kind = [family.as_raw() as u8, TCP, 0, 0];
    let body = [
        &kind[..],
        &[255; 4],
        &ports,
        &source,
        &destination,
        &[0; 4],
        &[255; 8],
    ];

    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    let kernel = socket_with(
        AddressFamily::NETLINK,
        SocketType::DGRAM,
        flags,
        Some(netlink::SOCK_DIAG),
    );
    let mut kernel = std::fs::File::from(kernel.ok()?);
    kernel
        .write_all(&[header.concat(), body.concat()].concat())
        .ok()?;
    // Another header, and an `inet_diag_msg` that ends in the user and the inode.
    let mut answer = [0; 88];
    kernel.read_exact(&mut answer).ok()?;
    let is_that_socket = answer[4..6] == SOCK_DIAG_BY_FAMILY && answer[20..24] == ports;
    // One that has been closed has no inode, and is said to be root's whoever had it.
    let is_open = answer[84..] != [0; 4];
    Some(
        is_that_socket
            && is_open
            && answer[80..84] == rustix::process::geteuid().as_raw().to_ne_bytes(),
    )
}

#[cfg(not(target_os = "linux"))]
fn is_own(_: SocketAddr, _: SocketAddr) -> Option<bool> {
    None
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_client_is_known_only_while_its_socket_is_open() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = listener.local_addr().unwrap();
        let client = TcpStream::connect(server).unwrap();
        let (_connection, address) = listener.accept().unwrap();
        assert_eq!(is_own(address, server), Some(true));
        // The kernel answers with a listening socket where it finds no connection.
        assert_eq!(is_own(server, (server.ip(), 1).into()), Some(false));
        drop(client);
        assert_eq!(is_own(address, server), Some(false));
    }
}
