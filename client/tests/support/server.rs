// An expression that the examples in the documentation include: the URL of a new, empty server.
async {
    let server = hornbase_server::Server::bind("127.0.0.1:0", Default::default()).await.unwrap();
    let url = server.address().to_string();
    tokio::spawn(server.run(hornbase_engine::Store::in_memory(Default::default()), std::future::pending()));
    url
}
