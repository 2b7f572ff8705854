import { expect } from '@playwright/test'
import type { Command, Driver } from './driver.js'

/** WebDriver's codes for keys that have no character. */
export const KEY = { enter: '\uE007', escape: '\uE00C', end: '\uE010' }

const inFront = new WeakMap<Driver, string>()

/** One tab of a browser. It clicks and types as a person does, once there is something to click. */
export class Tab {
  readonly #driver: Driver
  readonly #handle: string

  private constructor(driver: Driver, handle: string) {
    this.#driver = driver
    this.#handle = handle
  }

  /** The tab that a browser starts with. */
  static async first(driver: Driver): Promise<Tab> {
    return new Tab(driver, (await driver.send('window')) as string)
  }

  /** Another tab of the same browser. */
  async another(): Promise<Tab> {
    const { handle } = (await this.#send('newWindow', { type: this.#driver.opens })) as { handle: string }
    return new Tab(this.#driver, handle)
  }

  async goto(url: string): Promise<this> {
    await this.#send('navigate', { url })
    return this
  }

  async reload(): Promise<void> {
    const loadedAt = () => this.run(() => performance.timeOrigin)
    const before = await loadedAt()
    // Firefox takes WebDriver's own command for a hard reload, which passes the service worker by.
    await this.run(() => void setTimeout(() => location.reload()))
    await expect.poll(() => loadedAt().catch(() => before)).not.toBe(before)
  }

  async close(): Promise<void> {
    await this.#send('closeWindow')
  }

  /** Runs a function in the page. */
  run<A extends unknown[], V>(script: (...args: A) => V, ...args: A): Promise<Awaited<V>> {
    return this.#send('execute', { script: `return (${script})(...arguments)`, args }) as Promise<Awaited<V>>
  }

  /** Polls the texts of all that a selector matches. */
  texts(selector: string) {
    const read = (selector: string) =>
      [...document.querySelectorAll(selector)].map((one) => one.textContent.trim())
    return expect.poll(() => this.run(read, selector), selector)
  }

  /** Clicks the first match of a selector that has `text` in it, or a part of that match. */
  async click(selector: string, text = '', { part = '', times = 1 } = {}): Promise<void> {
    let point: { x: number; y: number } | null = null
    await expect
      .poll(async () => (point = await this.run(pointOf, selector, text, part)), `${selector} ${text}`)
      .not.toBeNull()
    const press = ['pointerDown', 'pointerUp'].map((type) => ({ type, button: 0 }))
    const actions = [{ type: 'pointerMove', duration: 0, ...point! }, ...Array(times).fill(press).flat()]
    await this.#send('actions', { actions: [{ type: 'pointer', id: 'mouse', actions }] })
  }

  /** Types into whatever has the focus. */
  async type(text: string): Promise<void> {
    const actions = [...text].flatMap((value) => ['keyDown', 'keyUp'].map((type) => ({ type, value })))
    await this.#send('actions', { actions: [{ type: 'key', id: 'keyboard', actions }] })
  }

  async #send(command: Command, parameters?: object): Promise<unknown> {
    if (inFront.get(this.#driver) !== this.#handle)
      await this.#driver.send('switchTo', { handle: this.#handle })
    inFront.set(this.#driver, this.#handle)
    return this.#driver.send(command, parameters)
  }
}

/** In the page: the middle of an element, if it is enabled and nothing covers it. */
function pointOf(selector: string, text: string, part: string): { x: number; y: number } | null {
  const match = [...document.querySelectorAll(selector)].find((one) => one.textContent.includes(text))
  const element = part ? match?.querySelector(part) : match
  if (!element || element.matches(':disabled')) return null
  element.scrollIntoView({ block: 'nearest' })
  const { left, top, width, height } = element.getBoundingClientRect()
  const [x, y] = [Math.round(left + width / 2), Math.round(top + height / 2)]
  return element.contains(document.elementFromPoint(x, y)) ? { x, y } : null
}
