namespace DcOpt;

/// <summary>A term or map whose exact second derivatives may be sparse or dense, as only an analysis shows.</summary>
internal interface IMeasuredHessian
{
    /// <summary>The multiply-adds of writing them once. The first call costs some tens of evaluations.</summary>
    double MeasureHessianWork();
}

internal static partial class TermCapabilities
{
    /// <summary>The multiply-adds of a term's Hessian, if it can measure them; otherwise 0.</summary>
    public static double MeasureHessianWork(this Term term) => (term as IMeasuredHessian)?.MeasureHessianWork() ?? 0;

    /// <summary>The same for the curvature of a map.</summary>
    public static double MeasureHessianWork(this Map map) => (map as IMeasuredHessian)?.MeasureHessianWork() ?? 0;
}
