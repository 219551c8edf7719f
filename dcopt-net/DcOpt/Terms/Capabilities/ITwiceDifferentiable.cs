namespace DcOpt;

/// <summary>A term that can write its Hessian, provided that its data give it <see cref="Traits.Hessian"/>.</summary>
internal interface ITwiceDifferentiable
{
    /// <summary>Adds weight times the Hessian at x.</summary>
    void AddHessian(ReadOnlySpan<double> x, double weight, HessianSink hessian);
}

internal static partial class TermCapabilities
{
    /// <summary>Adds weight times the Hessian at x of a term with <see cref="Traits.Hessian"/>.</summary>
    public static void AddHessian(this Term term, ReadOnlySpan<double> x, double weight, HessianSink hessian) =>
        ((ITwiceDifferentiable)term).AddHessian(x, weight, hessian);
}
