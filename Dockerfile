# ponemu in BBSim's place. docs/how-to/bbsim.md says how to build and run it.
ARG BASE=docker.io/library/debian:bookworm-slim

FROM ${BASE} AS python
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3 \
    && rm -rf /var/lib/apt/lists/*

FROM python AS build
RUN apt-get update && apt-get install --yes --no-install-recommends ca-certificates python3-venv
COPY . /source
RUN python3 -m venv /opt/ponemu && /opt/ponemu/bin/pip install --no-cache-dir "/source[openolt]"

FROM python
COPY --from=build /opt/ponemu /opt/ponemu
ENV PATH=/opt/ponemu/bin:$PATH
USER nobody
EXPOSE 50060 50070 50074
ENTRYPOINT ["ponemu"]
# These three protocols have no authentication, so publish their ports only to a network that you trust.
CMD ["serve", "bbsim", "--openolt", "0.0.0.0:50060", "--bbsim", "0.0.0.0:50070", "--sadis", "0.0.0.0:50074", \
     "--allow-unauthenticated", "--allow-host", "bbsim0"]
