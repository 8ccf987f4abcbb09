<?xml version="1.0" encoding="UTF-8"?>
<!-- Lets a distribution suggest the package when one of these displays is plugged in. -->
<component>
  <id>local.vfdd.vfdd</id>
  <name>vfdd</name>
  <summary>Driver for the customer displays on shop tills</summary>
  <metadata_license>MIT</metadata_license>
  <project_license>MIT</project_license>
  <provides>
    <modalias>usb:v03F0p0183d*</modalias>
    <modalias>usb:v03F0p026Bd*</modalias>
    <modalias>usb:v03F0p0956d*</modalias>
    <modalias>usb:v03F0p0B39d*</modalias>
    <modalias>usb:v03F0p0F7Fd*</modalias>
    <modalias>usb:v03F0p0F9Bd*</modalias>
    <modalias>usb:v03F0p3139d*</modalias>
    <modalias>usb:v03F0p3239d*</modalias>
    <modalias>usb:v03F0p3524d*</modalias>
    <modalias>usb:v03F0p4349d*</modalias>
    <modalias>usb:v03F0p4439d*</modalias>
    <modalias>usb:v03F0p5039d*</modalias>
    <modalias>usb:v0404p035Fd*</modalias>
    <modalias>usb:v0416pF011d*</modalias>
    <modalias>usb:v0416pF012d*</modalias>
    <modalias>usb:v076Cp0204d*</modalias>
    <modalias>usb:v0AA7p0200d*</modalias>
    <modalias>usb:v0AA7p0201d*</modalias>
    <modalias>usb:v0FA8pA010d*</modalias>
    <modalias>usb:v0FA8pA030d*</modalias>
    <modalias>usb:v0FA8pA060d*</modalias>
    <modalias>usb:v0FA8pA090d*</modalias>
    <modalias>usb:v1208p0780d*</modalias>
    <modalias>usb:v1504p0011d*</modalias>
    <modalias>usb:v1504p008Cd*</modalias>
  </provides>
  <releases>
    <release version="0.4.0" date="2026-12-30"/>
    <release version="0.3.0" date="2026-12-25">
      <description>
        <p>
          A program that prints is told whether its receipt was delivered, or confirmed by the printer.
          Prices are never shown cut in half. There are banners, a serial device with modem lines,
          Prometheus metrics, more display models and a new manual.
        </p>
      </description>
    </release>
  </releases>
</component>
