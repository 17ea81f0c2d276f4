# From the top of the checkout: docker build --file deploy/Dockerfile --tag etnam .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/etnam && /opt/etnam/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
COPY --from=build /opt/etnam /opt/etnam
ENV PATH=/opt/etnam/bin:$PATH NUMBA_CACHE_DIR=/home/etnam/kernels
RUN useradd --create-home --uid 10001 etnam
USER etnam
WORKDIR /home/etnam
# Compiles most of the solver now, so that a worker on the same kind of processor starts at once.
RUN etnam init /tmp/example --example multimodal \
    && etnam solve /tmp/example/model --algorithm lagrangian --report all > /dev/null \
    && rm -r /tmp/example
# Their wheels bring GDAL, GEOS and PROJ. The build stops here if GIS files could not be read.
RUN python -c "import pyogrio, pyproj, shapely"
CMD ["etnam-worker"]
