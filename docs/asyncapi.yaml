# Written by `python -m tools.generate`.
asyncapi: 3.0.0
info:
  title: Shiptwin
  version: '1'
  description: What the service receives and sends. See messages.md for the rules.
defaultContentType: application/json
servers:
  local:
    host: 127.0.0.1:9092
    protocol: kafka
channels:
  ship.registry:
    address: ship.registry
    description: 'A ship file. Compacted: a null value withdraws the ship.'
    messages:
      ship:
        payload:
          $ref: ./schemas/ship.json
        bindings:
          kafka:
            key:
              type: string
              description: The ship's id
  ship.voyages:
    address: ship.voyages
    description: 'A ship''s current order. Compacted: a null value ends it.'
    messages:
      order:
        payload:
          $ref: ./schemas/order.json
        bindings:
          kafka:
            key:
              type: string
              description: The ship's id
  ship.telemetry:
    address: ship.telemetry
    description: One sample, or an array of samples.
    messages:
      telemetry:
        payload:
          $ref: ./schemas/telemetry.json
        bindings:
          kafka:
            key:
              type: string
              description: The ship's id
  ship.commands:
    address: ship.commands
    description: A correction to what the service holds of a ship.
    messages:
      command:
        payload:
          $ref: ./schemas/command.json
        bindings:
          kafka:
            key:
              type: string
              description: The ship's id
  ship.replies:
    address: ship.replies
    description: An answer to an advice or to an alert.
    messages:
      reply:
        payload:
          $ref: ./schemas/reply.json
        bindings:
          kafka:
            key:
              type: string
              description: The ship's id
  weather.forecasts:
    address: weather.forecasts
    description: Forecast cycles as binary tiles, from `shiptwin send`.
    messages:
      tile:
        contentType: application/octet-stream
        payload:
          type: string
          format: binary
  ship.advice:
    address: ship.advice
    description: Power and heading advice.
    messages:
      advice:
        payload:
          $ref: ./schemas/advice.json
        bindings:
          kafka:
            key:
              type: string
              description: The ship's id
  ship.twin:
    address: ship.twin
    description: The twin's state, for each ten minutes of ship time.
    messages:
      twin:
        payload:
          $ref: ./schemas/twin.json
        bindings:
          kafka:
            key:
              type: string
              description: The ship's id
  ship.alerts:
    address: ship.alerts
    description: Conditions, as they are raised and cleared.
    messages:
      alert:
        payload:
          $ref: ./schemas/alert.json
        bindings:
          kafka:
            key:
              type: string
              description: The ship's id
  ship.rejected:
    address: ship.rejected
    description: Each input that was refused, with the reason.
    messages:
      rejection:
        payload:
          $ref: ./schemas/rejection.json
  weather.skill:
    address: weather.skill
    description: How good the forecasts have been.
    messages:
      skill:
        payload:
          $ref: ./schemas/skill.json
  service.health:
    address: service.health
    description: Each worker's lag, solve times and counts.
    messages:
      health:
        payload:
          $ref: ./schemas/health.json
  sink.refused:
    address: sink.refused
    description: What the sink could not store, with the reason.
    messages:
      rejection:
        payload:
          $ref: ./schemas/rejection.json
operations:
  receive.ship.registry:
    action: receive
    channel:
      $ref: '#/channels/ship.registry'
  receive.ship.voyages:
    action: receive
    channel:
      $ref: '#/channels/ship.voyages'
  receive.ship.telemetry:
    action: receive
    channel:
      $ref: '#/channels/ship.telemetry'
  receive.ship.commands:
    action: receive
    channel:
      $ref: '#/channels/ship.commands'
  receive.ship.replies:
    action: receive
    channel:
      $ref: '#/channels/ship.replies'
  receive.weather.forecasts:
    action: receive
    channel:
      $ref: '#/channels/weather.forecasts'
  send.ship.advice:
    action: send
    channel:
      $ref: '#/channels/ship.advice'
  send.ship.twin:
    action: send
    channel:
      $ref: '#/channels/ship.twin'
  send.ship.alerts:
    action: send
    channel:
      $ref: '#/channels/ship.alerts'
  send.ship.rejected:
    action: send
    channel:
      $ref: '#/channels/ship.rejected'
  send.weather.skill:
    action: send
    channel:
      $ref: '#/channels/weather.skill'
  send.service.health:
    action: send
    channel:
      $ref: '#/channels/service.health'
  send.sink.refused:
    action: send
    channel:
      $ref: '#/channels/sink.refused'
