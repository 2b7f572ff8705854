import { Reader, Writer } from './bytes.js'

/** How one kind of value is written as bytes, and read back. */
export interface Codec<T> {
  write(writer: Writer, value: T): void
  read(reader: Reader): T
}

/** The value that a codec carries. */
export type Decoded<C> = C extends Codec<infer T> ? T : never

type Fields = Record<string, Codec<unknown>>
type Struct<F extends Fields> = { [K in keyof F]: Decoded<F[K]> }
type Variants = Record<string, readonly [number, Fields]>
type Union<V extends Variants> = { [K in keyof V]: { type: K } & Struct<V[K][1]> }[keyof V]

/** A whole number from 0 to 2^53 - 1. */
export const uint: Codec<number> = { write: (w, value) => w.uint(value), read: (r) => r.uint() }

/** One byte, 0 or 1. */
export const flag: Codec<boolean> = { write: (w, value) => w.byte(+value), read: (r) => r.byte() !== 0 }

/** A length and that many bytes. */
export const bytes: Codec<Uint8Array> = { write: (w, value) => w.bytes(value), read: (r) => r.bytes() }

/** A length and that many bytes of UTF-8. */
export const text: Codec<string> = { write: (w, value) => w.text(value), read: (r) => r.text() }

/** 32 bytes, held as hex. */
export const id: Codec<string> = { write: (w, value) => w.hex(value), read: (r) => r.hex(32) }

/** Exactly `length` bytes. */
export const fixed = (length: number): Codec<Uint8Array> => ({
  write: (w, value) => w.raw(value),
  read: (r) => r.raw(length),
})

/** A count and that many items. A count over `most` is malformed. */
export const list = <T>(item: Codec<T>, most = Infinity): Codec<T[]> => ({
  write(w, values) {
    w.uint(values.length)
    for (const value of values) item.write(w, value)
  },
  read(r) {
    let count = r.count()
    if (count > most) r.fail(`a list has more than ${most} items`)
    const values: T[] = []
    while (count-- > 0) values.push(item.read(r))
    return values
  },
})

/** The fields in the order given, without their names. */
export function struct<F extends Fields>(fields: F): Codec<Struct<F>> {
  const parts = Object.entries(fields)
  return {
    write(w, value) {
      for (const [name, codec] of parts) codec.write(w, value[name])
    },
    read(r) {
      const value: Record<string, unknown> = {}
      for (const [name, codec] of parts) value[name] = codec.read(r)
      return value as Struct<F>
    },
  }
}

/** A tag byte, then the fields of the variant with that tag. */
export function union<const V extends Variants>(variants: V): Codec<Union<V>> {
  const all = Object.entries(variants).map(([type, [tag, fields]]) => ({ type, tag, body: struct(fields) }))
  const byType = new Map(all.map((variant) => [variant.type, variant]))
  const byTag = new Map(all.map((variant) => [variant.tag, variant]))
  return {
    write(w, value) {
      const { tag, body } = byType.get(value.type as string)!
      body.write(w.byte(tag), value)
    },
    read(r) {
      const { type, body } = byTag.get(r.byte()) ?? r.fail('it is of an unknown kind')
      const value = body.read(r)
      value.type = type
      return value as Union<V>
    },
  }
}

/** The bytes of one value. */
export function encode<T>(codec: Codec<T>, value: T): Uint8Array {
  const writer = new Writer()
  codec.write(writer, value)
  return writer.finish()
}

/** The one value that fills `input`. Throws `invalid-value`, naming `what`, if there is none. */
export function decode<T>(codec: Codec<T>, input: Uint8Array, what: string): T {
  const reader = new Reader(input, what)
  const value = codec.read(reader)
  reader.end()
  return value
}
