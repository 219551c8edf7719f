namespace DcOpt;

/// <summary>A dear method that knows from the start how long a cheaper one should try first.</summary>
internal interface IGrantsHeadStart
{
    /// <summary>The gradients that the cheaper method may take; infinite if this one cannot run.</summary>
    double HeadStart(ReadOnlySpan<double> x0);
}
