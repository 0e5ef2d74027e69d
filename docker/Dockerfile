# A thin shell around the `eupnea` command, which the tests run.

FROM caddy:2 AS proxy
COPY docker/Caddyfile /etc/caddy/Caddyfile
RUN chown -R 10001:10001 /data /config
USER 10001:10001

FROM python:3.12-slim AS eupnea
ENV PYTHONUNBUFFERED=1 EUPNEA_DATA_DIR=/data
WORKDIR /source
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . \
    && useradd --uid 10001 --create-home eupnea \
    && install -d -o eupnea -g eupnea -m 700 /data /backups
USER eupnea
WORKDIR /data
ENTRYPOINT ["eupnea"]
CMD ["web", "--host", "0.0.0.0"]
