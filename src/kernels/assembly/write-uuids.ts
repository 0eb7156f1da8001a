import { MINUS, writeByte } from './bytes';

/** DuckDB holds the bytes in reverse, with the top bit flipped. */
export function writeBinaryUuid(out: usize, cell: usize): usize {
  store<u64>(out, bswap<u64>(load<u64>(cell, 8)) ^ 0x80);
  store<u64>(out, bswap<u64>(load<u64>(cell)), 8);
  return out + 16;
}

const bytes: usize = memory.data(16, 16);

function hexDigit(value: u32): u32 {
  return value + select<u32>(0x30, 0x57, value < 10);
}

export function writeUuid(out: usize, cell: usize): usize {
  writeBinaryUuid(bytes, cell);
  let end = out;
  for (let index: usize = 0; index < 16; index++, end += 2) {
    if (index >= 4 && index <= 10 && (index & 1) === 0) end = writeByte(end, MINUS);
    const byte = u32(load<u8>(bytes + index));
    store<u16>(end, hexDigit(byte >> 4) | (hexDigit(byte & 0xf) << 8));
  }
  return end;
}
