import { readFile, stat } from 'node:fs/promises'
import { ExitError } from './exit.js'
import { UsageError } from './flags.js'
import { textOf } from './text.js'

/** Far more than the longest link, in the widest encoding. Anything larger is not searched for one. */
const MOST_TEXT_BYTES = 1024 * 1024

/** What a command is to look at: a text, or bytes that are none. */
export type Subject = { text: string; isTyped: boolean } | { bytes: Buffer }

function subjectIn(bytes: Buffer): Subject {
  const text = bytes.length <= MOST_TEXT_BYTES ? textOf(bytes) : null
  // A backup holds tokens too, also after a program has taken it for text.
  return text === null || text.startsWith('KITHBKUP') ? { bytes } : { text: text.trim(), isTyped: false }
}

const isEmpty = (subject: Subject): boolean => 'text' in subject && subject.text === ''

async function readInput(): Promise<Subject> {
  const parts: Buffer[] = []
  let size = 0
  for await (const part of process.stdin as AsyncIterable<Buffer>) {
    parts.push(part)
    if ((size += part.length) > MOST_TEXT_BYTES)
      throw new UsageError('The input is too long for a link. Give a backup by its path.')
  }
  const subject = subjectIn(Buffer.concat(parts))
  if (isEmpty(subject)) throw new UsageError('Standard input is empty.')
  return subject
}

/**
 * Reads a command's words. They name a file, or are a link, which a mail program may have broken into several.
 * `-` reads standard input, which keeps a link out of the process list and the shell's history.
 */
export async function readSubject(words: string[], usage: string): Promise<Subject> {
  const text = words.join(' ').trim()
  if (text === '') throw new UsageError(usage)
  if (text === '-') return readInput()
  const found = await stat(text).catch(() => null)
  if (found?.isDirectory()) throw new ExitError('invalid', 'This is a folder. Name a file in it.')
  // A shell gives a pipe for `<(command)`.
  if (!found?.isFile() && !found?.isFIFO()) return { text, isTyped: true }
  const subject = subjectIn(
    await readFile(text).catch(({ code }: NodeJS.ErrnoException) => {
      throw new Error(`Could not read the file (${code}).`)
    }),
  )
  if (isEmpty(subject)) throw new ExitError('invalid', 'This file is empty.')
  return subject
}

/** Whether a text has a token in it, whole or not. */
export const hasToken = (text: string): boolean => /access(=|%(25)*3D)|eyJhbG|kith\d{5}\w{24}/i.test(text)

/** The URL at the end of a page's address, or else the text itself. */
export const urlIn = (text: string): string => /\/doc\/([^/?#]+)\/?(?:[?#].*)?$/s.exec(text)?.[1] ?? text
