<?xml version="1.0"?>
<!-- Invented numbers, for the tests. -->
<DataReport xmlns="http://www.iupac.org/namespaces/ThermoML">
<Citation><sTitle>An invented study</sTitle><yrPubYr>2001</yrPubYr></Citation>
<Compound><RegNum><nOrgNum>1</nOrgNum></RegNum><sCommonName>water</sCommonName><sFormulaMolec>H2O</sFormulaMolec></Compound>
<Compound><RegNum><nOrgNum>2</nOrgNum></RegNum><sCommonName>ethanol</sCommonName><sFormulaMolec>C2H6O</sFormulaMolec></Compound>
<PureOrMixtureData>
<Component><RegNum><nOrgNum>1</nOrgNum></RegNum></Component>
<Component><RegNum><nOrgNum>2</nOrgNum></RegNum></Component>
<Property><nPropNumber>1</nPropNumber><ePropName>Kinematic viscosity, m2/s</ePropName></Property>
<Constraint><ConstraintID><ConstraintType><eTemperature>Temperature, K</eTemperature></ConstraintType></ConstraintID><nConstraintValue>298.15</nConstraintValue></Constraint>
<Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eComponentComposition>Molality, mol/kg</eComponentComposition></VariableType><RegNum><nOrgNum>2</nOrgNum></RegNum></VariableID></Variable>
<NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>0</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>.0000009</nPropValue></PropertyValue></NumValues>
<NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>13.877</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>.00000132</nPropValue></PropertyValue></NumValues>
<NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>55.508</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>.00000165</nPropValue></PropertyValue></NumValues>
</PureOrMixtureData>
</DataReport>
