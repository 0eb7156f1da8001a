/** Unsigned 128-bit numbers, changed in place. */

const LOW_HALF: u64 = 0xffffffff;

export function isZero(number: usize): bool {
  return (load<u64>(number) | load<u64>(number, 8)) === 0;
}

export function negate(number: usize): void {
  const low = load<u64>(number);
  store<u64>(number, 0 - low);
  store<u64>(number, ~load<u64>(number, 8) + u64(low === 0), 8);
}

export function multiply(number: usize, factor: u32, addend: u32 = 0): void {
  let carry = u64(addend);
  for (let at = number; at < number + 16; at += 4) {
    const product = u64(load<u32>(at)) * u64(factor) + carry;
    store<u32>(at, u32(product & LOW_HALF));
    carry = product >> 32;
  }
}

/** Gives the remainder. */
export function divide(number: usize, divisor: u32): u32 {
  let rest: u64 = 0;
  for (let at = number + 16; at > number; at -= 4) {
    const part = (rest << 32) | u64(load<u32>(at - 4));
    const quotient = part / u64(divisor);
    store<u32>(at - 4, u32(quotient));
    rest = part - quotient * u64(divisor);
  }
  return u32(rest);
}
