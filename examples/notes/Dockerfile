FROM golang:1.26-trixie AS build
COPY --from=shallot . /shallot
WORKDIR /src
COPY . .
RUN go mod edit -replace github.com/shallot/shallot=/shallot && go build -o notes .

FROM debian:trixie-slim
RUN install -d -o nobody /data
WORKDIR /app
COPY --from=build /src/notes .
COPY config config
USER nobody
ENV ADDR=:9501 DATABASE=/data/notes.db
EXPOSE 9501
ENTRYPOINT ["./notes"]
CMD ["serve", "--log-format", "json"]
