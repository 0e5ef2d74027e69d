// Rewrite an EDF or BDF in the browser. The server says which signals to keep.

const HEADER_BYTES = 256;
// Each of these fields stands once for every signal, before the next field begins.
const FIELD_BYTES = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32];
const SAMPLES_FIELD = 8;
const READ_BYTES = 8 << 20;
const BDF_MARK = 255;

const read = async (file, start, end) => new Uint8Array(await file.slice(start, end).arrayBuffer());
const text = (bytes) => new TextDecoder("latin1").decode(bytes).replaceAll("\0", " ").trim();

function write(header, start, length, value) {
  header.set(new TextEncoder().encode(String(value).padEnd(length)).subarray(0, length), start);
}

/** The same recording without the patient's and the staff's names. The start stays. */
export async function blankIdentity(file) {
  const header = await read(file, 0, HEADER_BYTES);
  // EDF+ keeps the four-digit year here.
  const date = text(header.subarray(88, 168)).match(/^Startdate (\d\d-[A-Za-z]{3}-\d{4}|X)/i);
  write(header, 8, 80, "X X X X");
  write(header, 88, 80, date ? `Startdate ${date[1]} X X X` : "");
  return new Blob([header, file.slice(HEADER_BYTES)]);
}

/** The same recording with only the signals to keep. One that cannot be cut safely stays whole. */
export async function keepSignals(file, keep, progress) {
  const dataStart = HEADER_BYTES * (keep.length + 1);
  const header = await read(file, 0, dataStart);
  let position = HEADER_BYTES;
  const fields = FIELD_BYTES.map((length) => keep.map(() => header.slice(position, (position += length))));
  const sizes = fields[SAMPLES_FIELD].map((count) => Number(text(count)) * (header[0] === BDF_MARK ? 3 : 2));
  const plainLayout = Number(text(header.subarray(184, 192))) === dataStart && sizes.every(Number.isInteger);
  if (!plainLayout || keep.every(Boolean) || !keep.some(Boolean)) return file;

  const kept = [];
  let recordBytes = 0;
  for (const [index, size] of sizes.entries()) {
    if (keep[index]) kept.push([recordBytes, size]);
    recordBytes += size;
  }
  const keptBytes = kept.reduce((sum, [, size]) => sum + size, 0);
  const top = header.slice(0, HEADER_BYTES);
  write(top, 184, 8, HEADER_BYTES * (kept.length + 1));
  write(top, 252, 4, kept.length);
  const parts = [top, ...fields.flatMap((field) => field.filter((_, index) => keep[index]))];

  const step = recordBytes * Math.ceil(READ_BYTES / recordBytes);
  for (let start = dataStart; start < file.size; start += step) {
    const block = await read(file, start, start + step);
    const records = Math.floor(block.length / recordBytes);
    const cut = new Uint8Array(records * keptBytes);
    for (let record = 0, at = 0; record < records; record++) {
      for (const [offset, size] of kept) {
        const from = record * recordBytes + offset;
        cut.set(block.subarray(from, from + size), at);
        at += size;
      }
    }
    parts.push(new Blob([cut]));
    progress(start / file.size);
  }
  return new Blob(parts);
}
