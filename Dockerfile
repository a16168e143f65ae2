# One image for the server and the workers. See docs/operations.md.
FROM python:3.11-slim AS build
# Its linker puts the compiled kernels in the wheel.
RUN apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev
COPY . /source
RUN /source/image/install.sh /opt/unpop /wheels

FROM python:3.11-slim
COPY --from=build /opt/unpop /opt/unpop
ENV PATH=/opt/unpop/bin:$PATH
RUN useradd --uid 10001 --no-create-home unpop \
    && install --directory --owner unpop /data
USER 10001
EXPOSE 50051
ENTRYPOINT ["unpop"]
# Refused until UNPOP_TOKENS, or another way to authenticate, is given.
# On a read-only root it needs only a volume at /data.
CMD ["serve", "--listen", "0.0.0.0:50051", "--data-dir", "/data"]
