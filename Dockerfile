FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --locked --release --package hornbase

FROM debian:bookworm-slim
# The authorities are for a PostgreSQL whose certificate is to be verified.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates \
    && rm -r /var/lib/apt/lists/*
RUN useradd --uid 10001 --user-group --create-home hornbase \
    && install --directory --owner hornbase --group hornbase /data
COPY --from=build /source/target/release/hornbase /usr/local/bin/hornbase
COPY packaging/entrypoint.sh /usr/local/bin/entrypoint.sh
# A checkout's own permissions may not let another user read the script.
RUN chmod 755 /usr/local/bin/entrypoint.sh
USER 10001:10001
WORKDIR /home/hornbase
ENV HORNBASE_DATA=/data HORNBASE_LISTEN=0.0.0.0:7437
VOLUME /data
EXPOSE 7437
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["hornbase", "health"]
ENTRYPOINT ["entrypoint.sh"]
CMD ["serve"]
