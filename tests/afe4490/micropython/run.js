// node run.js BOARD FIRMWARE. In MicroPython, `host.ask` puts a question to our parent and waits for the answer.
import { readFileSync, readSync, writeSync } from "node:fs";
import { loadMicroPython } from "@micropython/micropython-webassembly-pyscript/micropython.mjs";

const [board, firmware] = process.argv.slice(2).map((path) => readFileSync(path, "utf8"));
const answer = Buffer.alloc(4096);

function ask(question) {
  writeSync(1, `${question}\n`);
  const size = readSync(0, answer);
  if (!size) process.exit(0);
  return answer.toString("utf8", 0, size);
}

const python = await loadMicroPython();
python.registerJsModule("host", { ask, firmware });
try {
  python.runPython(board);
} catch (error) {
  ask(JSON.stringify(["crashed", error.message]));
}
