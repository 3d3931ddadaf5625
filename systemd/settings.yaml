# A station's settings. docs/station.md explains each. After a change: sudo systemctl restart glucoedge
version: 1

name: Health centre
device: spi://0.0?ready=25
unit: mg/dL
language: en

# time_zone: Africa/Nairobi
# result_seconds: 45
# retention_days: 730
# register_only: true
# learn: false
# battery_clock: true
# memory_budget_mb: 512

# upload:
#   url: https://fhir.example.org/r4
#   token_file: fhir-token   # docs/fhir.md has OAuth2, Basic and OpenMRS
#   patient_system: https://hospital.example.org/mrn

# listen:
#   host: 0.0.0.0
#   port: 8490
#   names: [station.example.org]
#   certificate: certificate.pem
#   private_key: key.pem
#   kiosk_key_file: kiosk-key
