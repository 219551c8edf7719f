namespace DcOpt;

/// <summary>A term that can bound how fast its gradient changes.</summary>
internal interface ILipschitzGradient
{
    /// <summary>A Lipschitz constant of the gradient, to about this relative accuracy; may be infinite.</summary>
    double Lipschitz(double accuracy);
}

internal static partial class TermCapabilities
{
    /// <summary>A Lipschitz constant of a term's gradient; infinite if unknown.</summary>
    public static double Lipschitz(this Term term, double accuracy) =>
        term is ILipschitzGradient smooth ? smooth.Lipschitz(accuracy) : double.PositiveInfinity;
}
