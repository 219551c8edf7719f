namespace DcOpt;

/// <summary>A map that approximates another about a point, which a method moves.</summary>
internal interface ILocalModel
{
    /// <summary>Makes x the point about which the model is taken.</summary>
    void MoveTo(ReadOnlySpan<double> x);
}
