import type { Conversion } from "./conversion.ts";

export interface InputFile {
  path: string;
  /** The whole file, which is within the size limit. */
  bytes: Buffer;
}

/** Reads one product's file into the conversion. Throws an error that names the cause if it is not such a file. */
export type Importer = (file: InputFile, conversion: Conversion) => Promise<void> | void;
