namespace DcOpt;

/// <summary>A dear method that knows how long a cheaper one should try first.</summary>
internal interface IGrantsHeadStart
{
    /// <summary>The gradients that the cheaper method may take before anything is analysed.</summary>
    double HeadStart();

    /// <summary>The further ones, after an analysis at the point reached; infinite if this one cannot run.</summary>
    double Extension(ReadOnlySpan<double> x);
}
