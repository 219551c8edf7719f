namespace DcOpt;

/// <summary>A set that stands for one inequality of the caller's, and reports in that inequality's units.</summary>
internal interface IInequalitySet
{
    /// <summary>The typical slope of the inequality: a violation divided by it is about a distance.</summary>
    double Steepness { get; }

    /// <summary>By how much x breaks the inequality; 0 if it does not.</summary>
    double Violation(ReadOnlySpan<double> x);

    /// <summary>The multiplier of the inequality, given a normal vector y of the set.</summary>
    double Multiplier(ReadOnlySpan<double> y);
}

internal static partial class TermCapabilities
{
    /// <summary>The multipliers of a set as the caller sees them, given its normal vector y.</summary>
    public static double[] ReportedMultipliers(this Term set, ReadOnlySpan<double> y) =>
        set is IInequalitySet inequality ? [inequality.Multiplier(y)] : y.ToArray();
}
