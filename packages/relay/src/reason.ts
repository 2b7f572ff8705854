/** An error's cause in a line. A failed connection to several addresses has only a code. */
export function reasonOf(error: unknown): string {
  const { message, code } = error as NodeJS.ErrnoException
  return String(message || code || error).replace(/\s+/g, ' ')
}
