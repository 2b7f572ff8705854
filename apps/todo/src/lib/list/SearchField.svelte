<script lang="ts">
  import { isComposing } from '../ui/composing.js'

  /** `text` is `null` once the search is closed. */
  let { text = $bindable() }: { text: string | null } = $props()
</script>

<div class="field" role="search">
  <input
    type="search"
    aria-label="Search this list"
    placeholder="Search this list"
    dir="auto"
    bind:value={text}
    onkeydown={(event) => event.key === 'Escape' && !isComposing(event) && (text = null)}
    {@attach (input) => input.focus()}
  />
</div>
