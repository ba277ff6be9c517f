import { ACCESS_LISTS, type AccessList } from "../../api/access-list.ts";
import { nameOf } from "../../api/object.ts";
import { allEntryPoints, type EntryPoint } from "../../api/settings/entry-points.ts";
import { routingSettingsOf } from "../../api/settings/routing.ts";
import { SERVICES } from "../../platform/kube/builtin.ts";
import { awsAddressFindings, awsFindings } from "./aws.ts";
import { azureFindings } from "./azure.ts";
import { eventsOf } from "./events.ts";
import { type Examination, listIfServed } from "./examination.ts";
import { type Finding, fault, warning } from "./finding.ts";
import { examineServiceLb } from "./k3s.ts";
import { reportedFailure, unexplainedWait } from "./load-balancer.ts";
import { examineAdvertisements, examinePools } from "./metallb.ts";
import { hasAddress, type Service, serviceSchema } from "./objects.ts";
import { portFindings } from "./service-ports.ts";
import { valuesOf } from "./service-values.ts";

function entryPointsOf({ install }: Examination): EntryPoint[] {
  return allEntryPoints(routingSettingsOf(install.config, install.namespace));
}

async function serviceOf({ client }: Examination, { service = "" }: EntryPoint): Promise<Service | undefined> {
  const found = await client.get(SERVICES, nameOf(service));
  return found && serviceSchema.parse(found);
}

export async function examineServices(examination: Examination): Promise<Finding[]> {
  const findings = entryPointsOf(examination).map((entryPoint) => examineService(examination, entryPoint));
  return (await Promise.all(findings)).flat();
}

async function examineService(examination: Examination, entryPoint: EntryPoint): Promise<Finding[]> {
  const service = await serviceOf(examination, entryPoint);
  const { name } = nameOf(entryPoint.service ?? "");
  if (!service) return [fault(`The Service ${name} is missing`, "Install the chart again")];
  const ports = portFindings(service, entryPoint.servicePorts ?? { http: 80, https: 443 });
  if (service.spec.type !== "LoadBalancer") return ports;
  const balancer = await examineLoadBalancer(examination, service);
  return [...ports, ...balancer, ...awsFindings(service), ...azureFindings(service)];
}

/** A Service without an address gets one error, from the most direct evidence that there is. */
async function examineLoadBalancer(examination: Examination, service: Service): Promise<Finding[]> {
  const events = await eventsOf(examination, service.metadata.uid);
  const failure = reportedFailure(service, events ?? []);
  if (hasAddress(service)) return failure ? [failure] : examineAdvertisements(examination, service);
  const cause =
    (await examineServiceLb(examination, service)) ??
    failure ??
    (await examinePools(examination, service)) ??
    unexplainedWait(service, events);
  return [cause];
}

/** Warns of a load balancer that hides clients' addresses, if an AccessList in use has address rules. */
export async function examineClientAddresses(examination: Examination): Promise<Finding[]> {
  const lists = await listIfServed<AccessList>(examination.client, ACCESS_LISTS);
  if (!lists?.some(({ spec, status }) => status?.usedBy && (spec.allow || spec.deny))) return [];
  const services = await Promise.all(entryPointsOf(examination).map((one) => serviceOf(examination, one)));
  return services.flatMap((service) => (service ? clientAddressFindings(service) : []));
}

function clientAddressFindings(service: Service): Finding[] {
  if (service.spec.externalTrafficPolicy !== "Cluster") return awsAddressFindings(service);
  const fix = `Set ${valuesOf(service)}.service.externalTrafficPolicy to Local, unless PROXY protocol or a trusted proxy names them`;
  const problem = `The Service ${service.metadata.name} rewrites clients' addresses, and AccessLists depend on them`;
  return [warning(problem, fix), ...awsAddressFindings(service)];
}
