import { KithError } from '@kith/auth'
import { codec, concat, MAX_ENTRY_BYTES } from '@kith/log'
import type { WebSocket } from 'ws'
import type { Context } from '../context.js'
import { toRefusal } from '../context.js'
import { reasonOf } from '../reason.js'
import {
  ANSWERS,
  messages,
  type Answer,
  type Message,
  type Of,
  type Question,
  type Unnumbered,
} from './messages.js'

/** A message goes in frames of at most this, so that a slow line shows progress. */
export const FRAME_BYTES = 64 * 1024

const MAX_MESSAGE_BYTES = MAX_ENTRY_BYTES + 1024 * 1024
const CONGESTED_BYTES = 1024 * 1024
const MOST_QUESTIONS = 256
const BEAT_MS = 10_000
/** A line is dead after so many beats with nothing on it. */
const SILENT_BEATS = 3
/** A question is lost after so many beats in which none was answered. */
const UNANSWERED_BEATS = 12

/** Whoever is at this end of a line. */
export interface Listener {
  hear(message: Exclude<Message, Question | Answer | Of<'failed'>>): void
  answer(question: Question): Promise<Unnumbered<Answer>>
}

/** One socket between two relays: whole messages, questions with their answers, and an end if the other falls silent. */
export class Line {
  /** Resolves with why it has ended. */
  readonly ended: Promise<string>
  listener: Listener | null = null
  /** Called when a congested line has room again. */
  onClear: () => void = () => {}
  isOpen = true
  readonly #ws: WebSocket
  readonly #frameBytes: number
  readonly #context: Context
  readonly #asked = new Map<number, (answer: Message | null) => void>()
  readonly #heart = setInterval(() => this.#beat(), BEAT_MS).unref()
  #parts: Uint8Array[] = []
  #size = 0
  #requests = 0
  #answering = 0
  #silence = 0
  #unanswered = 0
  #end!: (why: string) => void

  constructor(ws: WebSocket, frameBytes: number, context: Context) {
    this.#ws = ws
    this.#frameBytes = Math.min(frameBytes, FRAME_BYTES) - 1
    this.#context = context
    this.ended = new Promise((resolve) => (this.#end = resolve))
    ws.on('message', (frame: Buffer) => this.#receive(frame))
    for (const event of ['message', 'ping', 'pong']) ws.on(event, () => (this.#silence = 0))
    ws.on('close', () => this.close('the connection closed'))
  }

  get isCongested(): boolean {
    return this.#ws.bufferedAmount > CONGESTED_BYTES
  }

  send(message: Message): void {
    if (!this.isOpen) return
    const bytes = codec.encode(messages, message)
    this.#context.meter.sent(bytes.length)
    for (let from = 0; from < bytes.length; from += this.#frameBytes) {
      const isLast = from + this.#frameBytes >= bytes.length
      const frame = concat([Uint8Array.of(+isLast), bytes.subarray(from, from + this.#frameBytes)])
      this.#ws.send(frame, isLast ? this.#sent : undefined)
    }
  }

  /** Rejects if the other relay cannot answer, or the line ends first. */
  ask<Q extends Unnumbered<Question>>(question: Q): Promise<Of<(typeof ANSWERS)[Q['type']]>> {
    return new Promise((resolve, reject) => {
      const take = (answer: Message | null): void => {
        if (answer?.type === ANSWERS[question.type]) return resolve(answer as never)
        reject(
          new Error(
            answer?.type === 'failed'
              ? `the peer says: ${answer.message.slice(0, 300)}`
              : 'the peer did not answer',
          ),
        )
      }
      if (!this.isOpen) return take(null)
      this.#asked.set(++this.#requests, take)
      this.send({ ...question, request: this.#requests } as Message)
    })
  }

  close(why: string): void {
    if (!this.isOpen) return
    this.isOpen = false
    clearInterval(this.#heart)
    this.#ws.terminate()
    for (const take of this.#asked.values()) take(null)
    this.#asked.clear()
    this.#end(why)
  }

  readonly #sent = (): void => void (this.isOpen && !this.isCongested && this.onClear())

  #beat(): void {
    if (++this.#silence > SILENT_BEATS) this.close('the peer fell silent')
    else if (this.#asked.size > 0 && ++this.#unanswered > UNANSWERED_BEATS)
      this.close('the peer stopped answering')
    else if (this.#silence > 1) this.#ws.ping()
  }

  #receive(frame: Uint8Array): void {
    if (!this.isOpen) return
    try {
      this.#parts.push(frame.subarray(1))
      if ((this.#size += frame.length + 1) > MAX_MESSAGE_BYTES)
        throw new KithError('too-large', 'a message is too large')
      if (frame[0] === 0) return
      const bytes = this.#parts.length === 1 ? this.#parts[0] : concat(this.#parts)
      this.#parts = []
      this.#size = 0
      this.#take(codec.decode(messages, bytes, "peer's message"))
    } catch (error) {
      this.close(reasonOf(error))
    }
  }

  #take(message: Message): void {
    if (!('request' in message)) return this.listener!.hear(message)
    const { request } = message
    if (!Object.hasOwn(ANSWERS, message.type)) {
      this.#unanswered = 0
      this.#asked.get(request)?.(message)
      return void this.#asked.delete(request)
    }
    if (++this.#answering > MOST_QUESTIONS) throw new Error('the peer asks too much at once')
    this.listener!.answer(message as Question)
      .catch((error: unknown) => ({
        type: 'failed',
        message: toRefusal(error, this.#context.logger).message,
      }))
      .then((answer) => (this.#answering--, this.send({ ...answer, request } as Message)))
  }
}
