namespace DcOpt;

/// <summary>A set that is better written as rows with multipliers whenever it is not projected on.</summary>
internal interface IConstraintRows
{
    /// <summary>The same set as a box on the value of a map.</summary>
    Term AsConstraint();
}

internal static partial class TermCapabilities
{
    /// <summary>The form of a term that suits a method with multipliers.</summary>
    public static Term AsConstraint(this Term term) => (term as IConstraintRows)?.AsConstraint() ?? term;
}
