fn main() {
    // `sqlx::migrate!` embeds the folder, which cargo does not otherwise watch.
    println!("cargo:rerun-if-changed=migrations");
}
