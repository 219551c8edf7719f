namespace DcOpt;

/// <summary>Minimises a <see cref="ChainModel"/>. Points are in the order of the chain.</summary>
internal interface IChainSolver
{
    /// <summary>Begins on the model as it is now.</summary>
    void Start();

    /// <summary>
    /// Writes the next iterate, which lies in the box. Returns the share of the model's value that may be left to
    /// gain; 0 if the solver can do no better.
    /// </summary>
    double Advance(Span<double> x);

    /// <summary>Writes the multipliers of the last iterate, in the order of the problem's rows.</summary>
    void WriteMultipliers(ReadOnlySpan<double> x, Span<double> multipliers);
}
