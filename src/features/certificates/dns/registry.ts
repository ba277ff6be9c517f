import type { DnsProviderTypeName } from "../../../api/dns-provider.ts";
import type { ProviderType } from "./provider.ts";
import { azure } from "./providers/azure.ts";
import { cloudflare } from "./providers/cloudflare.ts";
import { digitalOcean } from "./providers/digitalocean.ts";
import { dnsimple } from "./providers/dnsimple.ts";
import { goDaddy } from "./providers/godaddy.ts";
import { googleCloudDns } from "./providers/google-cloud-dns.ts";
import { hetzner } from "./providers/hetzner.ts";
import { manual } from "./providers/manual.ts";
import { namecheap } from "./providers/namecheap.ts";
import { powerDns } from "./providers/power-dns.ts";
import { rfc2136 } from "./providers/rfc2136.ts";
import { route53 } from "./providers/route53.ts";
import { script } from "./providers/script.ts";
import { vultr } from "./providers/vultr.ts";
import { webhook } from "./providers/webhook.ts";

export const PROVIDER_TYPES: Record<DnsProviderTypeName, ProviderType> = {
  Cloudflare: cloudflare,
  Route53: route53,
  DigitalOcean: digitalOcean,
  GoogleCloudDNS: googleCloudDns,
  Azure: azure,
  Namecheap: namecheap,
  GoDaddy: goDaddy,
  Hetzner: hetzner,
  Vultr: vultr,
  DNSimple: dnsimple,
  PowerDNS: powerDns,
  RFC2136: rfc2136,
  Webhook: webhook,
  Script: script,
  Manual: manual,
};
