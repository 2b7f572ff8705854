<script lang="ts">
  import { getMe } from '../me.js'
  import CopyField from '../ui/CopyField.svelte'

  const me = getMe()
  let isShown = $state(false)
</script>

<section class="card stack">
  <h2>Recovery phrase</h2>
  <p class="muted">
    There is no account or password: 24 words are the key to all your lists. Keep them somewhere safe. Whoever
    has them can act as you, and nobody can give them back if they are lost.
  </p>
  {#if isShown}<CopyField label="Your 24 words" value={me.identity.recoveryPhrase()} rows={8} />{/if}
  <div>
    <button class="button" onclick={() => (isShown = !isShown)}
      >{isShown ? 'Hide' : 'Show'} recovery phrase</button
    >
  </div>
</section>
