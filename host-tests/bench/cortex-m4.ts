// The XS host on an emulated Cortex-M4.

import path from "node:path";
import { buildHost, run } from "../xs/build-host.ts";

export interface HeapSize {
  readonly slotBytes: number;
  readonly chunkBytes: number;
}

/** Gives a function that runs the main.js of a folder, with a heap that grows unless it is given. */
export async function buildCortexM4() {
  const image = await buildHost({
    compiler: "arm-none-eabi-gcc",
    // The processor and optimisation of Moddable's release builds for nRF52840.
    flags: [
      ...["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-Os"],
      ...["-fno-builtin", "-DHOST_COUNTS_INSTRUCTIONS"],
    ],
    linkFlags: ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0,-Tdata=0x21000000"],
    sources: [path.join(import.meta.dirname, "cortex-m4.c")],
  });
  return async (folder: string, heap?: HeapSize) => {
    const parameters = ["xs-host", "main.js", ...(heap ? [heap.slotBytes, heap.chunkBytes] : [])];
    const semihosting = ["enable=on", "target=native", ...parameters.map((word) => `arg=${word}`)];
    const options = [
      ...["-M", "mps2-an386", "-icount", "shift=0,sleep=off", "-kernel", image],
      ...["-nic", "none", "-display", "none", "-monitor", "none", "-serial", "none"],
      ...["-semihosting-config", semihosting.join()],
    ];
    return JSON.parse(await run("qemu-system-arm", options, folder));
  };
}
