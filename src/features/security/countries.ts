import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ipaddr from "ipaddr.js";
import { Reader } from "mmdb-lib";
import { z } from "zod";

const BUNDLED = "@ip-location-db/geo-whois-asn-country-mmdb/geo-whois-asn-country.mmdb";

const place = z.object({ iso_code: z.string().optional() }).optional();
/** The bundled database has `country_code`; MaxMind's and DB-IP's have `country.iso_code`. */
const record = z.object({ country_code: z.string().optional(), country: place });

/** Looks addresses up in an mmdb file, as the proxy does. */
export function openCountries(
  path: string = fileURLToPath(import.meta.resolve(BUNDLED)),
): (address: string) => string | undefined {
  try {
    const reader = new Reader(readFileSync(path));
    return (address) => {
      if (reader.metadata.ipVersion === 4 && ipaddr.IPv6.isValid(address)) return undefined;
      const { data } = record.safeParse(reader.get(address));
      return data?.country_code || data?.country?.iso_code;
    };
  } catch (error) {
    throw new Error(`cannot read the country database ${path}: ${(error as Error).message}`);
  }
}
