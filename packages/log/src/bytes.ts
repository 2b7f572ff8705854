import { KithError } from '@kith/auth'

const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })
const DIGITS = Array.from('0123456789abcdef', (digit) => digit.charCodeAt(0))

/** The UTF-8 bytes of a text. */
export function utf8(text: string): Uint8Array {
  // For a short ASCII text, calling the encoder costs far more than the work.
  if (text.length > 64) return encoder.encode(text)
  const bytes = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i)
    if (code > 127) return encoder.encode(text)
    bytes[i] = code
  }
  return bytes
}

/** Lower-case hex of a short id. The result is a flat string, because ids are used as map keys. */
export function toHex(bytes: Uint8Array, start = 0, end = bytes.length): string {
  const codes = new Array<number>((end - start) * 2)
  for (let from = start, to = 0; from < end; from++) {
    codes[to++] = DIGITS[bytes[from] >> 4]
    codes[to++] = DIGITS[bytes[from] & 15]
  }
  return String.fromCharCode.apply(null, codes)
}

const nibble = (code: number): number => (code & 15) + (code >> 6) * 9

const byteAt = (hex: string, i: number): number =>
  (nibble(hex.charCodeAt(i)) << 4) | nibble(hex.charCodeAt(i + 1))

/** The bytes of hex that `toHex` made. */
export function fromHex(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length >> 1)
  for (let i = 0; i < bytes.length; i++) bytes[i] = byteAt(hex, 2 * i)
  return bytes
}

/** The parts, one after another. */
export function concat(parts: readonly Uint8Array[]): Uint8Array {
  let length = 0
  for (const part of parts) length += part.length
  const writer = new Writer(length)
  for (const part of parts) writer.raw(part)
  return writer.finish()
}

/** Builds a byte string. Whole numbers are unsigned LEB128. */
export class Writer {
  #bytes: Uint8Array
  #length = 0

  constructor(capacity = 64) {
    this.#bytes = new Uint8Array(capacity)
  }

  get length(): number {
    return this.#length
  }

  byte(value: number): this {
    this.#reserve(1)
    this.#bytes[this.#length++] = value
    return this
  }

  uint(value: number): this {
    for (; value >= 128; value = Math.floor(value / 128)) this.byte((value % 128) | 128)
    return this.byte(value)
  }

  raw(bytes: Uint8Array): this {
    this.#reserve(bytes.length)
    this.#bytes.set(bytes, this.#length)
    this.#length += bytes.length
    return this
  }

  hex(hex: string): this {
    this.#reserve(hex.length >> 1)
    for (let i = 1; i < hex.length; i += 2) this.#bytes[this.#length++] = byteAt(hex, i - 1)
    return this
  }

  /** A length, then the bytes. */
  bytes(bytes: Uint8Array): this {
    return this.uint(bytes.length).raw(bytes)
  }

  text(text: string): this {
    return this.bytes(utf8(text))
  }

  /** What has been written so far. It stays valid while more is written. */
  finish(): Uint8Array {
    if (this.#length === this.#bytes.length) return this.#bytes
    // A view of a small array makes the engine move that array out of its heap, which is slower than a copy.
    return this.#length <= 64 ? this.#bytes.slice(0, this.#length) : this.#bytes.subarray(0, this.#length)
  }

  #reserve(more: number): void {
    if (this.#length + more <= this.#bytes.length) return
    const larger = new Uint8Array(Math.max(this.#bytes.length * 2, this.#length + more + 96))
    larger.set(this.#bytes)
    this.#bytes = larger
  }
}

/** Reads what a `Writer` wrote. Any fault is a `KithError` that names `what` was being read. */
export class Reader {
  offset = 0
  readonly #bytes: Uint8Array
  readonly #what: string

  constructor(bytes: Uint8Array, what: string) {
    // A Node Buffer's `slice` shares memory and its `subarray` is slow: read through a plain view.
    this.#bytes =
      bytes.constructor === Uint8Array ? bytes : new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length)
    this.#what = what
  }

  get remaining(): number {
    return this.#bytes.length - this.offset
  }

  fail(why: string): never {
    throw new KithError('invalid-value', `This ${this.#what} is malformed: ${why}.`)
  }

  byte(): number {
    return this.#bytes[this.#skip(1)]
  }

  uint(): number {
    let value = 0
    for (let scale = 1; scale <= 2 ** 49; scale *= 128) {
      const byte = this.byte()
      value += (byte & 127) * scale
      if (byte >= 128) continue
      if ((byte === 0 && scale > 1) || value > Number.MAX_SAFE_INTEGER) break
      return value
    }
    return this.fail('a number is padded or too large')
  }

  /** The length of a list whose items take at least a byte each, so that a false one allocates nothing. */
  count(): number {
    const count = this.uint()
    return count <= this.remaining ? count : this.fail('it is cut off')
  }

  raw(length: number): Uint8Array {
    return this.#bytes.subarray(this.#skip(length), this.offset)
  }

  hex(length: number): string {
    return toHex(this.#bytes, this.#skip(length), this.offset)
  }

  bytes(): Uint8Array {
    return this.raw(this.uint())
  }

  text(): string {
    return decoder.decode(this.bytes())
  }

  end(): void {
    if (this.remaining > 0) this.fail('it has bytes left over')
  }

  #skip(length: number): number {
    if (length > this.remaining) this.fail('it is cut off')
    return (this.offset += length) - length
  }
}
