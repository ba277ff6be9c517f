import type { DnsProviderTypeName } from "../../../api/dns-provider.ts";

const NAME_SERVERS: [DnsProviderTypeName, RegExp][] = [
  ["Cloudflare", /\.ns\.cloudflare\.com$/],
  ["Route53", /\.awsdns-\d+\.(com|net|org|co\.uk)$/],
  ["DigitalOcean", /\.digitalocean\.com$/],
  ["GoogleCloudDNS", /^ns-cloud-\w+\.googledomains\.com$/],
  ["Azure", /\.azure-dns\.(com|net|org|info)$/],
  ["Namecheap", /\.registrar-servers\.com$/],
  ["GoDaddy", /\.domaincontrol\.com$/],
  ["Hetzner", /\.(ns\.hetzner\.(com|de)|your-server\.de|(first|second)-ns\.(com|de))$/],
  ["Vultr", /\.vultr\.com$/],
  ["DNSimple", /\.dnsimple(-edge)?\.(com|net|org|io)$/],
];

/** The type of DNSProvider that a zone's NS records point to. */
export function recogniseProvider(nameServers: readonly string[]): DnsProviderTypeName | undefined {
  return NAME_SERVERS.find(([, pattern]) => nameServers.some((name) => pattern.test(name)))?.[0];
}
