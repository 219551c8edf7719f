namespace DcOpt;

/// <summary>
/// A sum of terms on consecutive blocks of one size, whose prox has a known Jacobian. On a map, it gets Newton steps,
/// and if it is a set, a scale for each block.
/// </summary>
internal interface IBlockwise
{
    /// <summary>The entries in a block of the bound term; 0 if its data give it no such blocks.</summary>
    int BlockSize { get; }

    /// <summary>
    /// Writes I − the Jacobian of the prox of one block at v, which is the step times the Hessian of the Moreau
    /// envelope. It comes as zero.
    /// </summary>
    void Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness);
}
