// The smallest Envoy configuration that the printed settings can be pasted into.

const ROUTE_INDENT = 18;
const CLUSTER_INDENT = 4;

/**
 * Port 0 lets Envoy take free ports, which its admin page then tells.
 * @param {number[]} ports The servers'.
 * @param {string} config As `redq plan` printed it.
 * @returns {string} YAML.
 */
export function bootstrap(ports, config) {
  const endpoints = ports.map((port) => `{endpoint: {address: ${loopback(port)}}}`);
  return `
admin: {address: ${loopback(0)}}
static_resources:
  listeners:
  - address: ${loopback(0)}
    filter_chains:
    - filters:
      - name: envoy.filters.network.http_connection_manager
        typed_config:
          "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
          stat_prefix: live
          http_filters:
          - name: envoy.filters.http.router
            typed_config: {"@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router}
          route_config:
            virtual_hosts:
            - name: sleepers
              domains: ["*"]
              routes:
              - match: {prefix: /}
                route:
                  cluster: sleepers
${indented(part(config, "route"), ROUTE_INDENT)}
  clusters:
  - name: sleepers
    load_assignment:
      cluster_name: sleepers
      endpoints:
      - lb_endpoints: [${endpoints.join(", ")}]
${indented(part(config, "cluster"), CLUSTER_INDENT)}
`;
}

/**
 * @param {number} port
 * @returns {string}
 */
function loopback(port) {
  return `{socket_address: {address: 127.0.0.1, port_value: ${port}}}`;
}

/**
 * The lines from the comment that begins with this name, up to the other part.
 * @param {string} config
 * @param {"route" | "cluster"} name
 * @returns {string}
 */
function part(config, name) {
  const parts = config.split(/^(?=# (?:route|cluster))/m);
  return parts.filter((text) => text.startsWith(`# ${name}`)).join("");
}

/**
 * @param {string} text
 * @param {number} spaces
 * @returns {string}
 */
function indented(text, spaces) {
  return text.replace(/^(?=.)/gm, " ".repeat(spaces));
}
