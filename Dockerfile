FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY schema schema
COPY src src
RUN npm run build
RUN npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-slim
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/schema /app/schema
COPY --from=build /app/dist /app/dist

# On this address Packgate starts only with authentication, or with PACKGATE_PUBLIC=true.
ENV NODE_ENV=production PACKGATE_HOST=0.0.0.0
# Mount the repositories here, read-only.
WORKDIR /repos
# The user `node`, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 4000
HEALTHCHECK --interval=30s --timeout=5s --start-period=60s CMD ["node", "-e", "const { PACKGATE_PORT, PACKGATE_BASE_PATH = '' } = process.env; fetch(`http://127.0.0.1:${PACKGATE_PORT || 4000}${PACKGATE_BASE_PATH}/healthz`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["serve", "/repos"]
