<script lang="ts">
  import type { HTMLButtonAttributes } from 'svelte/elements'
  import Icon, { type IconName } from './Icon.svelte'

  let { icon, label, ...rest }: { icon: IconName; label: string } & HTMLButtonAttributes = $props()
</script>

<button type="button" aria-label={label} title={label} {...rest} class={['icon-button', rest.class]}>
  <Icon name={icon} />
</button>
