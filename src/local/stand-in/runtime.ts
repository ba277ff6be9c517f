import type { V1Container } from "@kubernetes/client-node";
import type { Pod } from "./resources.ts";

export interface Sandbox {
  pod: Pod;
  container: V1Container;
  address: string;
  /** The folder that stands for the container's file system. */
  root: string;
}

/** The environment that a runtime has made for one pod. It outlasts the restarts of the pod's process. */
export interface Container {
  /** The variables that the image and the runtime set. The pod's own override them. */
  env: NodeJS.ProcessEnv;
  /** Rewrites the paths in an argument or a variable to where the process will find them. */
  localize(text: string): string;
  /** What to start on the machine, so that the pod's command runs in this container. */
  argv(command: string[]): Promise<string[]>;
  close(): Promise<void>;
}

/** Stands in for a container engine that has only the image `charon`. */
export interface Runtime {
  /** Builds the image, which the first pod would otherwise wait for. */
  prepare(): Promise<void>;
  /** Why a pod cannot run this command, if it cannot. */
  whyNoCommand(command: string): string | undefined;
  open(sandbox: Sandbox): Promise<Container>;
}
