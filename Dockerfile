# One image for the server and the workers. See docs/operations.md.
FROM python:3.11-slim AS build
RUN python -m venv /opt/unpop
COPY . /source
RUN /opt/unpop/bin/pip install --no-cache-dir /source

FROM python:3.11-slim
COPY --from=build /opt/unpop /opt/unpop
# Kernels compiled for a generic processor stay valid on whichever machine runs the image.
ENV PATH=/opt/unpop/bin:$PATH NUMBA_CACHE_DIR=/var/cache/unpop NUMBA_CPU_NAME=generic
RUN useradd --uid 10001 --no-create-home unpop \
    && install --directory --owner unpop /var/cache/unpop /data
USER 10001
RUN python -c "from unpop_worker.warmup import warm_up; warm_up()"
EXPOSE 50051
ENTRYPOINT ["unpop"]
# Refused until UNPOP_TOKENS, or another way to authenticate, is given.
CMD ["serve", "--listen", "0.0.0.0:50051", "--data-dir", "/data"]
