namespace DcOpt;

/// <summary>A sum of terms on consecutive blocks of one size. Each block may have a unit of its own.</summary>
internal interface IBlockwise
{
    /// <summary>The entries in a block.</summary>
    int BlockSize { get; }
}
