' Saves the flat XML files here in the formats that people use.
Sub Main
  On Error GoTo Finish
  source = Load("report.fodt")
  Save source, "report.odt", "writer8", Array()
  Save source, "report.docx", "MS Word 2007 XML", Array()
  Save source, "report.doc", "MS Word 97", Array()
  Save source, "locked.odt", "writer8", Array(Setting("Password", "x"))
  Dim secret(1) As New com.sun.star.beans.NamedValue
  secret(0).Name = "OOXPassword"
  secret(0).Value = "x"
  secret(1).Name = "CryptoType"
  secret(1).Value = "Standard"
  Save source, "locked.docx", "MS Word 2007 XML", Array(Setting("EncryptionData", secret))
  SavePDF source, "report.pdf", Array(Setting("ExportNotes", True))
  SavePDF source, "locked.pdf", Array(Setting("EncryptFile", True), Setting("DocumentOpenPassword", "x"))
  SavePDF source, "restricted.pdf", Array(Setting("RestrictPermissions", True), Setting("PermissionPassword", "x"), Setting("ExportNotes", True))
  source.close(True)

  source = Load("berths.fods")
  Save source, "berths.ods", "calc8", Array()
  Save source, "berths.xlsx", "Calc MS Excel 2007 XML", Array()
  source.close(True)

  source = Load("talk.fodp")
  Save source, "talk.odp", "impress8", Array()
  Save source, "talk.pptx", "Impress MS PowerPoint 2007 XML", Array()
  source.close(True)
Finish:
  StarDesktop.terminate()
End Sub

Function Load(file)
  Load = StarDesktop.loadComponentFromURL(ConvertToURL(Environ("SOURCES") & "/" & file), "_blank", 0, Array(Setting("Hidden", True), Setting("ReadOnly", True)))
End Function

Sub Save(source, file, kind, extra)
  settings = Array(Setting("FilterName", kind))
  If UBound(extra) = 0 Then settings = Array(settings(0), extra(0))
  source.storeToURL(ConvertToURL(Environ("SAMPLES") & "/" & file), settings)
End Sub

Sub SavePDF(source, file, options)
  Save source, file, "writer_pdf_Export", Array(Setting("FilterData", CreateUnoValue("[]com.sun.star.beans.PropertyValue", options)))
End Sub

Function Setting(key, value)
  Dim one As New com.sun.star.beans.PropertyValue
  one.Name = key
  one.Value = value
  Setting = one
End Function
