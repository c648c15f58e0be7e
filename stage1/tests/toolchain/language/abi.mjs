// The host of `abi.gruel`. It knows only the wasm32 C ABI.
import { deepEqual, equal } from "node:assert/strict";
import { readFileSync } from "node:fs";
import { WASI } from "node:wasi";

const memory = () => new DataView(instance.exports.memory.buffer);
function readSample(at) {
    return [memory().getUint8(at), memory().getFloat64(at + 8, true), memory().getInt16(at + 16, true)];
}
function writeSample(at, [id, value, delta]) {
    memory().setUint8(at, id);
    memory().setFloat64(at + 8, value, true);
    memory().setInt16(at + 16, delta, true);
}
const readLarge = (at) => [memory().getInt32(at, true), memory().getBigInt64(at + 8, true)];

const host = {
    adjust(result, argument, by) {
        const [id, value, delta] = readSample(argument);
        // The argument is a copy, so the caller must not see this.
        writeSample(argument, [99, 0, 0]);
        writeSample(result, [id + 7, value + by, -delta]);
    },
    narrow(...operands) {
        deepEqual(operands, [-1, 65535, 2]);
        return -7;
    },
    byte: () => 255,
    is_large(reading) {
        deepEqual(readLarge(reading), [2, -5_000_000_000n]);
        return 1;
    },
};

const wasi = new WASI({ version: "preview1", returnOnExit: true });
const bytes = readFileSync(process.argv[2]);
const { instance } = await WebAssembly.instantiate(bytes, { ...wasi.getImportObject(), host });
equal(wasi.start(instance), 0);

const { room, double, wrap, previous, widen, next, rescale, promote } = instance.exports;
deepEqual([double(1.25), wrap(127), previous(0), widen(-5), next(0)], [2.5, -128, 255, -5_000_000_000n, 1]);
equal(instance.exports.next_colour, undefined);

const [argument, result] = [room(24), room(24)];
writeSample(argument, [255, 1.5, -2]);
equal(rescale(result, argument, 4), undefined);
deepEqual(readSample(result), [0, 6, 2]);

memory().setInt32(argument, 1, true);
memory().setUint8(argument + 8, 200);
promote(result, argument);
deepEqual(readLarge(result), [2, -200n]);
console.log("agreed");
