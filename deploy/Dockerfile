# One image for every Shiptwin command. Build it from the repository's root.
# It is for x86-64, and runs emulated on ARM: roaring-landmask has no Linux wheel for ARM.
FROM --platform=linux/amd64 python:3.11.13-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY twin twin
COPY control control
COPY stream stream
RUN python -m venv /opt/shiptwin && /opt/shiptwin/bin/pip install --no-cache-dir -c constraints.txt .

FROM --platform=linux/amd64 python:3.11.13-slim-bookworm
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --create-home shiptwin \
    && install -d -o shiptwin /secrets /var/cache/shiptwin
COPY --from=build /opt/shiptwin /opt/shiptwin
COPY --chown=shiptwin deploy/make-secrets /opt/shiptwin/make-secrets
ENV PATH=/opt/shiptwin/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SHIPTWIN_CACHE=/var/cache/shiptwin \
    NUMBA_CACHE_DIR=/var/cache/shiptwin/numba
USER shiptwin
WORKDIR /home/shiptwin
# A new cache volume starts as a copy of this. Numba compiles again on another model of processor.
RUN shiptwin warm-up
CMD ["shiptwin", "--help"]
