import { createMemo, type JSX } from 'solid-js'
import { LONGEST_NAME, myName, rename } from '../people'

export function NameField(): JSX.Element {
  // Without the memo, any news of the identity would overwrite what is being typed.
  const name = createMemo(myName)
  return (
    <label>
      Your name
      <input
        dir="auto"
        autocomplete="name"
        placeholder="What others see"
        value={name()}
        maxLength={LONGEST_NAME}
        onChange={(event) => rename(event.currentTarget.value)}
      />
    </label>
  )
}
