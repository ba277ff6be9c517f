import type { ProviderType } from "../provider.ts";

const leaveToPerson = async (): Promise<void> => {};

export const manual: ProviderType = {
  type: "Manual",
  notes:
    "You publish the record that the Certificate shows in `status.dnsRequirements`, at every renewal. The order goes on once the record is seen.",
  credentials: [],
  options: [],
  connect: () => ({ verify: leaveToPerson, add: leaveToPerson, remove: leaveToPerson }),
};
