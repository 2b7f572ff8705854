import type { codec } from '@kith/log'

/** The last field of a format, which may be missing. A reader that does not know of it refuses bytes that have it. */
export const tail = <T>(inner: codec.Codec<T>): codec.Codec<T | undefined> => ({
  write: (writer, value) => value === undefined || inner.write(writer, value),
  read: (reader) => (reader.remaining > 0 ? inner.read(reader) : undefined),
})
